"""The ways to run a program: a folder for each scheme, and the stages that they share."""
