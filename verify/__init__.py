"""Claims about LDA, the engines that judge them, witnesses, reports and the command line.

The public part is `verify.testing`.
"""
