name(tripledger).
title('A durable RDF store with history, behind the predicates of semweb').
version('0.1.1').
keywords([rdf, semweb, sparql, database, persistency]).
