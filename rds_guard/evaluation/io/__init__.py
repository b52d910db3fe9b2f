"""Read and write the files of questions and records."""
