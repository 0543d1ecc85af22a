from postnet.cli.main import main

main()
