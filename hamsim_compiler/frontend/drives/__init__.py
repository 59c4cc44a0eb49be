"""Hamiltonians that change with time: their forms, and their functions of time as samples."""
