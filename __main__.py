from .flows.command.cli import main

main()
