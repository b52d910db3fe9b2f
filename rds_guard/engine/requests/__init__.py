"""What a request asks for, how it is sent, and how its reply ended."""
