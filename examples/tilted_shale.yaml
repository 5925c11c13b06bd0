# Dog Creek shale (Thomsen, 1986), with its axis 30 degrees from the vertical
vp: 1875 m/s
vs: 826 m/s
density: 2000 kg/m3
epsilon: 0.225
delta: 0.100
gamma: 0.345
tilt: 30
azimuth: 45
