from ecrf.cli.main import main

main()
