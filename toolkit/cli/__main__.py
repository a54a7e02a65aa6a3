from rewardspikes.cli.main import main

main()
