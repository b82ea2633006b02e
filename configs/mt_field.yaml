# Needs a magnetotelluric sounding in an EDI file, which is not shipped: name your own, or fetch this one from
# the sample data of mt_metadata (Peacock and others; github.com/kujaku11/mt_metadata) and put it beside this spec.
title: A field sounding, with everything chosen from the data
geometry: {kind: layered1d}
data: {file: tf_edi_metronix.edi, error_floor: 5 %}
