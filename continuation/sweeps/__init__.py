"""One diagram for each of many parameter sets, on local processes or a cluster."""
