"""The command line. Commands import the numeric stack only once they run, so --help is quick."""
