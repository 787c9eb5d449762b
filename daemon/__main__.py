from labqc.daemon.cli.main import main

main()
