"""Double glazing at the centre of glass: two panes and a gap, under the NFRC conditions."""
