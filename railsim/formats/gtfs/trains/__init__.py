"""The trains and vehicles that a day's trips make on the corridor."""
