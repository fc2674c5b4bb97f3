"""The statistics of a result: entropies, centroids, intensities, phase space and spectra."""
