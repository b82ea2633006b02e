"""The engine under every method that linearises:  (Re JᴴW²J + γR) δ = Re JᴴW²r - γR(p - p_ref)."""
