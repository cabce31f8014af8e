"""A store for rdflib, which finds it under the name `tripledger`.

dataset = rdflib.Dataset(store="tripledger")
dataset.open("db", create=True)
"""

from tripledger.rdflib._store import TripledgerStore

__all__ = ["TripledgerStore"]
