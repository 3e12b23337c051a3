from fmuvehicle.cli import main

main()
