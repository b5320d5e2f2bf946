"""The command line: one thin module per command."""

from pedcast.cli.app import main as main
