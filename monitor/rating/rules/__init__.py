"""One module for each kind of rule. Each writes its lines on a worksheet."""
