"""From a geometry or a PySCF object to integrals and a reference determinant."""
