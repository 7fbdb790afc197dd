import argparse

import lorafhss_launcher


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Exits with 1 if it finds a problem."


def run(args: argparse.Namespace) -> int:
    return lorafhss_launcher.doctor()
