"""The coherent scheme: our conversion by gates alone, which leaves no gauge to fix.

A word of RM(1,m+1) is a word c of RM(1,m), then a parity qubit, then c + b for a free bit b. So a
GHZ state holds b, CNOTs copy c onto it, and three of the copies add up to the parity qubit.
Backward is the inverse. Steane's three Z checks follow each trip, and all is read at the end.
"""
