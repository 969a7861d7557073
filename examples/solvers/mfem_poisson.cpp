// Solves Poisson's equation on a cube with MFEM, which asks METIS for equal parts. It knows nothing of hetpart.
#include <cstdio>

#include "mfem.hpp"

using namespace mfem;

int main(int argc, char **argv)
{
    Mpi::Init(argc, argv);
    Hypre::Init();
    const double start = MPI_Wtime();
    const int side = 36, degree = 2;
    Mesh whole = Mesh::MakeCartesian3D(side, side, side, Element::HEXAHEDRON);
    ParMesh mesh(MPI_COMM_WORLD, whole);

    H1_FECollection elements(degree, 3);
    ParFiniteElementSpace space(&mesh, &elements);
    Array<int> boundary;
    space.GetBoundaryTrueDofs(boundary);
    ConstantCoefficient zero(0.0), one(1.0);
    ParLinearForm load(&space);
    load.AddDomainIntegrator(new DomainLFIntegrator(one));
    load.Assemble();
    ParBilinearForm stiffness(&space);
    stiffness.AddDomainIntegrator(new DiffusionIntegrator);
    stiffness.Assemble();

    ParGridFunction solution(&space);
    solution = 0.0;
    HypreParMatrix matrix;
    Vector x, b;
    stiffness.FormLinearSystem(boundary, solution, load, matrix, x, b);
    CGSolver cg(MPI_COMM_WORLD);
    cg.SetRelTol(1e-13);
    cg.SetMaxIter(2000);
    cg.SetOperator(matrix);
    const double assembled = MPI_Wtime();
    cg.Mult(b, x);
    const double solved = MPI_Wtime();
    stiffness.RecoverFEMSolution(x, load, solution);

    const double norm = solution.ComputeL2Error(zero);
    if (Mpi::Root())
        std::printf("%d of %d cells on rank 0, norm %.12f, %d iterations in %.2f s, %.2f s in all\n", mesh.GetNE(),
                    whole.GetNE(), norm, cg.GetNumIterations(), solved - assembled, MPI_Wtime() - start);
}
