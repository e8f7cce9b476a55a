# Each entry is what a part's file holds, in millimetres. docs/parts.md gives the sources of the sizes,
# and says which are our own.

nist-round-8: &nist-round
  outlines: [circle: 7.986]
  clearance: 0.25
  depth: 25
  blind: true
  peg_chamfer: 0.5
  hole_chamfer: 1
  face: [100, 100]
nist-round-12: {<<: *nist-round, outlines: [circle: 11.983]}
nist-round-16: {<<: *nist-round, outlines: [circle: 15.983]}
nist-rectangle-8: &nist-rectangle {<<: *nist-round, outlines: [rectangle: [7.964, 6.910]], peg_chamfer: 0}
nist-rectangle-12: {<<: *nist-rectangle, outlines: [rectangle: [11.957, 7.910]]}
nist-rectangle-16: {<<: *nist-rectangle, outlines: [rectangle: [15.957, 9.910]]}

factory-round-8: &factory-round
  outlines: [circle: 7.986]
  clearance: 0.057
  depth: 9
  peg_chamfer: 0.5
  face: [100, 100]
factory-round-12: {<<: *factory-round, outlines: [circle: 11.983], clearance: 0.108}
factory-round-16: {<<: *factory-round, outlines: [circle: 15.983], clearance: 0.258}
factory-rectangle-8: &factory-rectangle
  <<: *factory-round
  outlines: [rectangle: [7.964, 6.910]]
  clearance: 0.09
  peg_chamfer: 0
factory-rectangle-12: {<<: *factory-rectangle, outlines: [rectangle: [11.957, 7.910]], clearance: 0.11}
factory-rectangle-16: {<<: *factory-rectangle, outlines: [rectangle: [15.957, 9.910]], clearance: 0.124}

fmb-round: &fmb
  outlines: [circle: 40.32]
  clearance: 1.5
  depth: 50
  success_depth: 25
  length: 60
fmb-rectangle: {<<: *fmb, outlines: [{rectangle: [40.32, 25.92], corner_radius: 2}]}
fmb-oval: {<<: *fmb, outlines: [ellipse: [43.2, 28.8]]}
fmb-hexagon:
  <<: *fmb
  outlines:
    - polygon: [[0, 20.68], [-18.29, 10.34], [-18.29, -10.34], [0, -20.68], [18.29, -10.34], [18.29, 10.34]]
fmb-arch:
  <<: *fmb
  outlines:
    - polygon: [[-24, -14.4], [-12, -14.4], [-10.39, -8.4], [-6, -4.01], [0, -2.4], [6, -4.01], [10.39, -8.4], [12, -14.4], [24, -14.4], [24, 14.4], [-24, 14.4]]
fmb-star:
  <<: *fmb
  outlines:
    - polygon: [[0, 23.11], [7.35, 10.11], [21.98, 7.14], [11.89, -3.86], [13.58, -18.7], [0, -12.5], [-13.58, -18.7], [-11.89, -3.86], [-21.98, 7.14], [-7.35, 10.11]]
fmb-double-square:
  <<: *fmb
  outlines:
    - {rectangle: [20.39, 20.39], at: [-16.305, 0]}
    - {rectangle: [20.39, 20.39], at: [16.305, 0]}
fmb-square-circle:
  <<: *fmb
  outlines:
    - {rectangle: [19.8, 19.8], corner_radius: 2, at: [-16.5, 0]}
    - {circle: 19.8, at: [16.5, 0]}
fmb-three-prongs:
  <<: *fmb
  outlines:
    - {circle: 15.84, at: [0, 15.242]}
    - {circle: 15.84, at: [-13.2, -7.621]}
    - {circle: 15.84, at: [13.2, -7.621]}

cuboid:
  outlines: [rectangle: [35, 25]]
  clearance: 0.05
  depth: 25
  blind: true
  face: [100, 100]

plug:
  outlines:
    - {rectangle: [1.5, 6.4], at: [-7, 0]}
    - {rectangle: [1.5, 6.4], at: [7, 0]}
  clearance: 0.5
  depth: 20
  blind: true
  length: 16
  success_depth: 11
  face: [100, 100]
  in_wall: true

boss:
  outlines: [rectangle: [15.957, 9.910]]
  clearance: 0.25
  depth: 25
  blind: true
  face: [26.457, 20.41]

connector:
  outlines: [rectangle: [16, 10]]
  clearance: 0.25
  depth: 15
  blind: true
  face: [160, 160]

d-shaft:
  outlines:
    - polygon: [[4.50, 3.97], [3.57, 4.82], [2.49, 5.46], [1.29, 5.86], [0.04, 6.00], [-1.21, 5.88], [-2.41, 5.49], [-3.51, 4.87], [-4.45, 4.03], [-5.19, 3.01], [-5.70, 1.86], [-5.97, 0.63], [-5.97, -0.63], [-5.70, -1.86], [-5.19, -3.01], [-4.45, -4.03], [-3.51, -4.87], [-2.41, -5.49], [-1.21, -5.88], [0.04, -6.00], [1.29, -5.86], [2.49, -5.46], [3.57, -4.82], [4.50, -3.97]]
  clearance: 0.15
  depth: 15
  blind: true
  face: [100, 100]

dowel:
  outlines: [circle: 8]
  clearance: 0.02
  depth: 15
  blind: true
  peg_chamfer: 0.5
  face: [100, 100]

nut:
  outlines: [circle: 16]
  holding: hole
  clearance: 0.4
  depth: 20
  blind: true
  success_depth: 10
  face: [26, 26]
