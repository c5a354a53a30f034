"""The scheduler: from checks and a layout to moments that measure them with flags or Shor states.

`trees` finds each check its ancillas, `gadgets` writes its gates into a `timeline`, and `packing`
puts the timeline into moments. A `writer` joins these, and keeps the decoding map up to date.
"""
