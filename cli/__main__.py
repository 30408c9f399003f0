from offerstream.cli.main import main

main()
