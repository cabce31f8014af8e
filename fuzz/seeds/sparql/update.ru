BASE <x/> INSERT DATA { _:b <p> 1 } ; PREFIX l: <local:/> WITH l:g DELETE { ?s ?p ?o } INSERT { ?o ?p [] } WHERE { ?s ?p ?o } ; COPY SILENT DEFAULT TO <h> ; DROP NAMED
