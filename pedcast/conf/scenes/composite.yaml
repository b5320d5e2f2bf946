# The composite of Liang, Chen, Lee and Xie (arXiv 2504.03758): bottleneck, corner, T-junction, corridor.
format_version: 1
modules:
  bottleneck: {shape: bottleneck, width: 1.6, depth: 8}
  corner: {shape: corner, width: 3}
  tjunction: {shape: tjunction, width: 3}
  corridor: {shape: corridor, width: 3}
junctions:
  - [bottleneck, corner]
  - [corner, tjunction.left]
  - [tjunction, corridor]
sources:
  - {module: bottleneck, count: 150}
  - {entrance: tjunction.right, rate: 1.3, count: 70}
