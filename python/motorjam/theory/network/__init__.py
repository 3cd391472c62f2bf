"""Mean field on a network, by effective rates.

The method is that of Neri, Kern and Parmeggiani, New J. Phys. 15, 085005 (2013).
"""
