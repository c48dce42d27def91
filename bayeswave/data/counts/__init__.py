"""The families of counts: from counts and their sizes to `Data` on the steadied scale."""
