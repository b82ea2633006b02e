# Needs FoamDielExtTM from the Institut Fresnel database of 2005, which is not shipped. It is free for scientific
# use: take it from the supplement to Geffrin, Sabouroux and Eyraud, Inverse Problems 21 (2005) S117, or from
# the copies at github.com/TUDsun/CC-CSI, and put it beside this spec or name it with --set data.file=PATH.
title: A plastic rod beside a foam cylinder, measured
geometry: {kind: tm2d, x: [-9 cm, 9 cm], y: [-9 cm, 9 cm], cells: [48, 48]}
data: {file: FoamDielExtTM.txt}
frequencies: [2 GHz, 4 GHz, 6 GHz, 8 GHz, 10 GHz]
