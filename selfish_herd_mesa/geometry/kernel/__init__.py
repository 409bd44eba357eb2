"""The compiled geometry code, in which a step spends most of its time.

Other packages call :mod:`.interface`, whose ``scan_herd`` runs two passes:

1. :mod:`.cell_measurement` measures the current domain of every animal.
2. :mod:`.probe_search` finds each animal's best probe. For each direction, :mod:`.ray_sites`
   selects the relevant neighbours, and :mod:`.rays` runs a branch-and-bound search.

Both passes find neighbours with :mod:`.neighbour_search`, build Voronoi cells with
:mod:`.cell_tracing`, and compute their areas with :mod:`.area_integration`. :mod:`.columns` names
the array indices, :mod:`.simd` defines the vector type, and :mod:`.jit` configures numba.
"""
