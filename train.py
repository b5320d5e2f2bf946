"""The same as `pedcast train`."""

import sys

from pedcast.cli import main

if __name__ == "__main__":
    main(["train", *sys.argv[1:]])
