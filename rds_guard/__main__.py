from rds_guard.cli.main import main

main()
