from transopt.cli import main

main()
