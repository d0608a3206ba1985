// The disc in the unit square, in unstructured quadrilaterals.
//   gmsh -2 disc.geo -o disc.msh
SetFactory("OpenCASCADE");
Disk(1) = {0.5, 0.5, 0, 0.5};
Physical Surface("fluid") = {1};
Physical Curve("wall") = {1};

Mesh.MeshSizeMin = 0.1;
Mesh.MeshSizeMax = 0.1;
Mesh.Algorithm = 6;
Mesh.RecombineAll = 1;
Mesh.Smoothing = 20;
Mesh.ElementOrder = 2;
