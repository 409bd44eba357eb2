"""Reading what earlier releases stored. No other code tests a format version."""
