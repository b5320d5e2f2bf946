# The benchmark: runs of the Pedestrian Dynamics Data Archive, Forschungszentrum Jülich (DOI 10.34735/ped.da).
# The first entry that names a run counts. No pattern matches a run at a test width, as training on one
# would give the test geometry away.
format_version: 1
fps: 16
unit: cm
runs:
  - {kind: bottleneck, fps: 25, split: extra, files: b090, shape: {bottleneck: 0.9}}
  - {kind: bottleneck, fps: 25, split: extra, files: b100, shape: {bottleneck: 1.0}}
  - {kind: bottleneck, fps: 25, split: train, files: b110, shape: {bottleneck: 1.1}}
  - {kind: bottleneck, fps: 25, split: train, files: b120, shape: {bottleneck: 1.2}}
  - {kind: bottleneck, fps: 25, split: train, files: b140, shape: {bottleneck: 1.4}}
  - {kind: bottleneck, fps: 25, split: train, files: b180, shape: {bottleneck: 1.8}}
  - {kind: bottleneck, fps: 25, split: train, files: b200, shape: {bottleneck: 2.0}}
  - {kind: bottleneck, fps: 25, split: train, files: b250, shape: {bottleneck: 2.5}}
  - {kind: bottleneck, fps: 25, split: test, files: l4, shape: {bottleneck: 1.2}}
  - {kind: bottleneck, fps: 25, split: test, files: b160, shape: {bottleneck: 1.6}}
  - {kind: bottleneck, fps: 25, split: test, files: b220, shape: {bottleneck: 2.2}}

  - kind: corridor
    shape: {corridor: 1.8}
    files: [uo-050-180-180, uo-060-180-180, uo-070-180-180, uo-100-180-180, uo-145-180-180, uo-180-180-180]
  - kind: corridor
    shape: {corridor: 2.4}
    files: [uo-065-240-240, uo-080-240-240, uo-095-240-240, uo-145-240-240, uo-190-240-240, uo-240-240-240]
  - kind: corridor
    shape: {corridor: 3.0}
    split: test
    files: [uo-080-300-300, uo-100-300-300, uo-120-300-300, uo-180-300-300, uo-240-300-300, uo-300-300-300]
  - {kind: corridor, split: extra, files: uo-*-180-180, shape: {corridor: 1.8}}
  - {kind: corridor, split: extra, files: uo-*-240-240, shape: {corridor: 2.4}}

  - kind: corner
    shape: {corner: 2.4}
    files: [eo-240-050-240, eo-240-060-240, eo-240-080-240, eo-240-100-240, eo-240-150-240, eo-240-240-240]
  - kind: corner
    shape: {corner: 3.0}
    split: test
    files: [eo-300-050-300, eo-300-060-300, eo-300-080-300, eo-300-100-300, eo-300-150-300, eo-300-300-300]
  - {kind: corner, split: extra, files: eo-240-*-240, shape: {corner: 2.4}}

  - kind: tjunction
    shape: {tjunction: 2.4}
    files: [ko-240-050-240, ko-240-060-240, ko-240-080-240, ko-240-100-240, ko-240-120-240, ko-240-150-240,
            ko-240-240-240]
  - kind: tjunction
    shape: {tjunction: 3.0}
    split: test
    files: [ko-300-050-300, ko-300-080-300, ko-300-120-300, ko-300-150-300]
  - {kind: tjunction, split: extra, files: ko-240-*-240, shape: {tjunction: 2.4}}

  - {kind: door, split: extra, files: uo-*-180-070, shape: {corridor: 1.8, door: 0.7}}
  - {kind: door, split: extra, files: uo-*-180-095, shape: {corridor: 1.8, door: 0.95}}
  - {kind: door, split: extra, files: uo-*-180-120, shape: {corridor: 1.8, door: 1.2}}
  - {kind: door, split: extra, files: uo-*-240-100, shape: {corridor: 2.4, door: 1.0}}
  - {kind: door, split: extra, files: uo-*-240-130, shape: {corridor: 2.4, door: 1.3}}
  - {kind: door, split: extra, files: uo-*-240-160, shape: {corridor: 2.4, door: 1.6}}

  # Kept out of training, to report on: light and heavy traffic, of both experiments.
  - kind: counterflow
    split: counterflow
    files: [bo-360-090-090, bo-360-160-160, bot-360-075-075, bot-360-120-120]
    area: POLYGON ((3.6 -4, 3.6 4, 0 4, 0 -4, 3.6 -4))
    exits: {south: [[0, -4], [3.6, -4]], north: [[0, 4], [3.6, 4]]}
  - kind: counterflow
    split: extra
    files: [bo-360-*, bot-360-*]
    area: POLYGON ((3.6 -4, 3.6 4, 0 4, 0 -4, 3.6 -4))
    exits: {south: [[0, -4], [3.6, -4]], north: [[0, 4], [3.6, 4]]}

  - kind: transfer
    split: transfer
    files: traj_AO_300
    unit: m
    area: POLYGON ((2.4 0.53, 2.4 -0.53, 4 -0.53, 4 -8, -2.25 -8, -2.25 -0.53, -0.6 -0.53, -0.6 0.53, 2.4 0.53))
    exits: {exit: [[2.4, 0.53], [-0.6, 0.53]]}
  - kind: transfer
    split: transfer
    files: 030_c_56_h0
    fps: 25
    unit: m
    area: POLYGON ((0.25 -1.1, 0.25 -0.15, 0.4 0, 2.8 0, 2.8 6.7, -2.8 6.7, -2.8 0, -0.4 0, -0.25 -0.15,
      -0.25 -1.1, 0.25 -1.1))
    exits: {exit: [[0.25, -1.1], [-0.25, -1.1]]}
