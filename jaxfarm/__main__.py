from jaxfarm.cli.main import main

main()
