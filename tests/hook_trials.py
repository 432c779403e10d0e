"""Seeded scripts with earlier calls and options, run without the hook and with it."""

import re
import warnings
from contextlib import ExitStack, contextmanager

import numpy as np
import oracle
import slepc_problems as problems
from petsc4py import PETSc
from slepc4py import SLEPc
from slepc_problems import values_of

import pepregion
from pepregion import Box, Disk
from pepregion.parallel import runtime

PROBLEMS = {
    "pep": (problems.damped, problems.spinning, problems.overdamped, problems.cubic),
    "eps": (problems.laplacian, problems.pencil, problems.convected),
    "nep": (problems.loaded_string, problems.delayed),
}
MATCH = 1e-5
PREFIX = "trial_"
# One of each kills plain SLEPc.
_CRASHING = (
    {"both scalings", "-pep_scale diagonal", "-pep_scale both -pep_scale_factor 2"},
    {"one pattern", "-st_matstructure same"},
)


class Script:
    """A solver, and the words that its settings go by in a refusal."""

    def __init__(self, problem, point, own):
        self.problem, self.point, self.own = problem, point, own
        self.solver = problem.solver(own)
        self.solver.setOptionsPrefix(PREFIX)
        self.options = {}

    @property
    def st(self):
        return self.solver.getST()

    @property
    def ksp(self):
        return self.solver.getRIIKSP() if self.problem.kind == "nep" else self.st.getKSP()

    def option(self, words):
        for name, value in re.findall(r"(?:^| )-([a-z]\w+)(?: (?!-[a-z])(\S+))?", words):
            name = PREFIX + name.replace("kind", self.problem.kind)
            self.options[name] = value.replace("POINT", repr(self.point))

    def vector(self):
        vector = self.own(self.own(self.problem.mats())[0].createVecRight())
        vector.set(1.0)
        return vector

    def aim(self):
        self.solver.setTarget(self.point)
        self.solver.setWhichEigenpairs(self.solver.Which.TARGET_MAGNITUDE)
        if self.problem.kind != "nep":
            self.st.setType("sinvert")

    def shift(self):
        self.aim()
        self.st.setShift(self.point)

    def preconditioner_matrix(self):
        self.aim()
        rough = self.problem.matrices[0] + 0.3 * oracle.chain(problems.SIZE, 4.0)
        self.st.setPreconditionerMat(self.own(self.problem.mats([rough]))[0])
        self.gmres()

    def split_preconditioner(self):
        rough = self.own(
            self.problem.mats([1.1 * matrix for matrix in self.problem.matrices[:-1]] + self.problem.matrices[-1:])
        )
        owner = self.solver if self.problem.kind == "nep" else self.st
        if hasattr(owner, "setSplitPreconditioner"):
            self.aim()
            owner.setSplitPreconditioner(rough, PETSc.Mat.Structure.DIFFERENT)
            if self.problem.kind != "nep":
                self.gmres()

    def gmres(self):
        self.ksp.setType("gmres")
        self.ksp.setGMRESRestart(problems.SIZE + 1)
        self.ksp.setTolerances(rtol=1e-13)
        self.ksp.pc.setType("jacobi")

    def warm_gmres(self):
        self.gmres()
        self.ksp.setInitialGuessNonzero(True)
        self.ksp.setPCSide(PETSc.PC.Side.RIGHT)

    def shell_mode(self):
        self.st.setMatMode(self.st.MatMode.SHELL)
        self.gmres()

    def own_ksp(self):
        ksp = self.own(PETSc.KSP().create())
        ksp.setOptionsPrefix("elsewhere_")
        self.st.setKSP(ksp)
        self.gmres()

    def shifted_lu(self):
        self.ksp.setType("preonly")
        self.ksp.pc.setType("lu")
        self.ksp.pc.setFactorShift(PETSc.Mat.FactorShiftType.POSITIVE_DEFINITE)

    def filter(self, is_complement=False):
        rg = self.solver.getRG()
        rg.setType("ellipse")
        if is_complement:
            rg.setEllipseParameters(self.point, 1e-3, 1.0)
            rg.setComplement(True)
        else:
            radius = np.sort(np.abs(self.problem.exact - self.point))[7:9].mean() * 1.001
            rg.setEllipseParameters(self.point / 2, radius / 2, 1.0)
            rg.setScale(2.0)

    def contour(self):
        self.solver.setType("ciss")
        self.filter()

    def nleigs(self):
        self.solver.setType("nleigs")
        self.solver.getRG().setType("interval")
        height = 0.1 * runtime.is_complex()
        self.solver.getRG().setIntervalEndpoints(self.point / 2, 3 * self.point, -height, height)

    def declare(self):
        if self.problem.is_symmetric:
            types = self.solver.ProblemType
            if self.problem.kind == "eps":
                self.solver.setProblemType(types.GHEP if len(self.problem.matrices) == 2 else types.HEP)
            else:
                self.solver.setProblemType(types.HERMITIAN if self.problem.exact.imag.any() else types.HYPERBOLIC)

    def stoar(self):
        self.aim()
        self.declare()
        self.solver.setType("stoar")

    def solved_before(self):
        self.solver.solve()
        self.solver.setDimensions(self.solver.getDimensions()[0] + 1, PETSc.DECIDE, PETSc.DECIDE)


def _stop(solver, iterations, most, converged, nev):
    return 1 if converged >= nev else -(iterations >= most)


def _options(words):
    return lambda script: script.option(words)


SHARED = {
    "nev": lambda s: s.solver.setDimensions(3, PETSc.DECIDE, PETSc.DECIDE),
    "ncv": lambda s: s.solver.setDimensions(2, 14, 12),
    "tol": lambda s: s.solver.setTolerances(1e-10, 3000),
    "norm test": lambda s: s.solver.setConvergenceTest(s.solver.Conv.NORM),
    "absolute test": lambda s: s.solver.setConvergenceTest(s.solver.Conv.ABS),
    "stopping": lambda s: s.solver.setStoppingTest(_stop),
    "monitor": lambda s: s.solver.setMonitor(lambda *_: None),
    "initial space": lambda s: s.solver.setInitialSpace(s.vector()),
    "orthogonalization": lambda s: s.solver.getBV().setOrthogonalization(SLEPc.BV.OrthogType.MGS),
    "aim": Script.aim,
    "split preconditioner": Script.split_preconditioner,
    "contour": Script.contour,
    **{
        words: _options(words)
        for words in (
            "-kind_nev 3", "-kind_ncv 30", "-kind_mpd 18", "-kind_tol 1e-10", "-kind_max_it 2000", "-kind_conv_abs",
            "-kind_conv_norm", "-kind_target POINT", "-bv_type vecs", "-bv_orthog_type mgs", "-kind_ciss_blocksize 12",
            "-kind_ciss_moments 6", "-kind_ciss_extraction hankel", "-kind_ciss_integration_points 48",
        )
    },
}  # fmt: skip
OF_ST = {
    "shift": Script.shift,
    "preconditioner matrix": Script.preconditioner_matrix,
    "gmres": Script.gmres,
    "warm gmres": Script.warm_gmres,
    "shell mode": Script.shell_mode,
    "own ksp": Script.own_ksp,
    "shifted lu": Script.shifted_lu,
    "one pattern": lambda s: s.st.setMatStructure(PETSc.Mat.Structure.SAME),
    "st prefix": lambda s: s.st.setOptionsPrefix("other_"),
    "filter": lambda s: (s.aim(), s.filter()),
    "complement": lambda s: s.filter(True),
    "declared": Script.declare,
    "largest real": lambda s: s.solver.setWhichEigenpairs(s.solver.Which.LARGEST_REAL),
    **{
        words: _options(words)
        for words in (
            "-st_type sinvert -kind_target POINT", "-st_type sinvert -kind_target POINT -st_shift POINT",
            "-st_type shift", "-st_shift 0.1", "-kind_smallest_real", "-kind_target_real", "-st_matstructure same",
            "-st_matstructure subset", "-st_matmode shell", "-st_matmode shell -st_pc_type jacobi -st_ksp_rtol 1e-12",
            "-st_ksp_type cg -st_ksp_rtol 1e-12", "-st_ksp_type gmres -st_pc_type bjacobi -st_ksp_rtol 1e-12",
            "-st_pc_type cholesky", "-st_pc_type jacobi", "-st_pc_factor_mat_solver_type mumps",
            "-st_ksp_type bcgs", "-st_mat_mumps_icntl_14 50", "-st_pc_factor_shift_type nonzero",
            "-rg_interval_endpoints -100,100,-100,100", "-rg_type ellipse -rg_ellipse_radius 1e-3 -rg_complement",
        )
    },
}  # fmt: skip
SETTINGS = {
    "pep": SHARED | OF_ST | {
        "scalar scaling": lambda s: s.solver.setScale(s.solver.Scale.SCALAR),
        "both scalings": lambda s: s.solver.setScale(s.solver.Scale.BOTH, 2.0),
        "transform": lambda s: s.st.setTransform(True),
        "structured vectors": lambda s: s.solver.setExtract(s.solver.Extract.STRUCTURED),
        "stoar": Script.stoar,
        "qarnoldi": lambda s: s.solver.setType("qarnoldi"),
        "linear": lambda s: s.solver.setType("linear"),
        "no locking": lambda s: (s.solver.setType("toar"), s.solver.setTOARLocking(False)),
        **{
            words: _options(words)
            for words in (
                "-pep_scale scalar", "-pep_scale diagonal", "-pep_scale both -pep_scale_factor 2", "-st_transform",
                "-pep_type toar", "-pep_type linear", "-pep_type qarnoldi", "-pep_extract none", "-pep_refine simple",
                "-pep_refine multiple", "-pep_toar_restart 0.3", "-pep_basis chebyshev1", "-pep_general",
                "-pep_type linear -pep_linear_explicitmatrix", "-pep_type jd -pep_target POINT",
            )
        },
    },
    "eps": SHARED | OF_ST | {
        "arnoldi": lambda s: s.solver.setType("arnoldi"),
        "davidson": lambda s: s.solver.setType("gd"),
        "lapack": lambda s: s.solver.setType("lapack"),
        "cayley": lambda s: (s.aim(), s.st.setType("cayley"), s.st.setCayleyAntishift(7.0)),
        "harmonic": lambda s: s.solver.setExtraction(s.solver.Extraction.HARMONIC),
        "balance": lambda s: s.solver.setBalance(s.solver.Balance.ONESIDE),
        "two sided": lambda s: s.solver.setTwoSided(True),
        "true residual": lambda s: s.solver.setTrueResidual(True),
        "selection": lambda s: s.solver.setArbitrarySelection(lambda value, *_: value),
        "comparison": lambda s: (
            s.solver.setEigenvalueComparison(lambda a, b, *_: int(np.sign(abs(b) - abs(a)))),
            s.solver.setWhichEigenpairs(s.solver.Which.USER),
        ),
        "in place": lambda s: s.st.setMatMode(s.st.MatMode.INPLACE),
        **{
            words: _options(words)
            for words in (
                "-eps_type arnoldi", "-eps_type krylovschur", "-eps_harmonic", "-eps_balance twoside", "-eps_two_sided",
                "-eps_true_residual", "-eps_purify 0", "-eps_krylovschur_locking 0", "-st_matmode inplace",
                "-eps_gen_non_hermitian", "-eps_threshold_relative 0.9",
            )
        },
    },
    "nep": SHARED | {
        "nleigs": Script.nleigs,
        "rational krylov": lambda s: (s.nleigs(), s.solver.setNLEIGSRKShifts([s.point, 1.5 * s.point])),
        "slp": lambda s: s.solver.setType("slp"),
        "narnoldi": lambda s: s.solver.setType("narnoldi"),
        "two sided": lambda s: (s.solver.setType("slp"), s.solver.setTwoSided(True)),
        **{
            words: _options(words)
            for words in (
                "-nep_type slp", "-nep_refine simple", "-nep_nleigs_locking 0", "-nep_nleigs_full_basis",
                "-nep_nleigs_ksp_type bcgs", "-nep_nleigs_pc_type none", "-nep_nleigs_interpolation_degree 60",
            )
        },
    },
}  # fmt: skip


def draw(kind, seed):
    rng = np.random.default_rng([seed, list(PROBLEMS).index(kind)])
    # A real NEP has no complex eigenvalues.
    makers = PROBLEMS[kind][:1] if kind == "nep" and not runtime.is_complex() else PROBLEMS[kind]
    problem = makers[rng.integers(len(makers))]()
    names = list(map(str, rng.choice(list(SETTINGS[kind]), rng.integers(1, 5), replace=False)))
    if "-pep_basis chebyshev1" in names:
        problem.exact = oracle.eigenvalues(_from_chebyshev(problem.matrices))
    exact = problem.exact
    if kind == "nep":
        # Clear of the pole at 1, and among the first branches of the delay.
        exact = exact[(np.abs(exact) < 3) & (exact.imag > 0)] if exact.imag.any() else exact[3:12]
    value = exact[rng.integers(len(exact))]
    point = float(value.real + 0.37 * np.sort(np.abs(problem.exact - value))[1])
    order = {"reads options": rng.choice(["before", "after", "both"]), "solves before": rng.random() < 0.15}
    return problem, names, point, order, _request(rng, problem, value, point)


def _from_chebyshev(matrices):
    powers = [np.polynomial.chebyshev.cheb2poly(unit) for unit in np.eye(len(matrices))]
    return [sum(p[k] * a for p, a in zip(powers, matrices) if k < len(p)) for k in range(len(matrices))]


def _request(rng, problem, value, point):
    distances = np.sort(np.abs(problem.exact - value))
    count = rng.integers(1, 3 if problem.kind == "nep" and not value.imag else 7)
    count += np.argmax(np.diff(distances)[count - 1 :] > 1e-3 * distances[count])
    radius = (distances[count - 1] + distances[count]) / 2
    window = Disk(value, radius)
    if rng.random() < 0.5:
        window = Box(value.real - radius, value.real + radius, value.imag - 0.9 * radius, value.imag + 0.8 * radius)
    requests = [{"window": window}, {"window": window}, {}]
    if runtime.is_complex():
        requests.append({"window": window, "method": "contour"})
    if problem.kind != "nep":
        requests += [{"near": point, "nev": 4}, {"near": point}, {"component": 0, "nev": 4}]
    return requests[rng.integers(len(requests))]


@contextmanager
def scripted(problem, names, point, order):
    """The script up to where the hook goes."""
    with ExitStack() as cleanup:

        def own(item):
            for each in item if isinstance(item, list) else [item]:
                cleanup.callback(each.destroy)
            return item

        script = Script(problem, point, own)
        if problem.kind == "nep":
            script.aim()
        for name in names:
            SETTINGS[problem.kind][name](script)
        cleanup.enter_context(runtime.forced_options(script.options))
        try:
            if order["reads options"] != "after":
                script.solver.setFromOptions()
                if order["solves before"]:
                    script.solved_before()
            yield script
        except (PETSc.Error, SystemError):
            # A solver that has failed cannot be destroyed.
            script.solver.incRef()
            raise


def _solved(script, order):
    if order["reads options"] != "before":
        script.solver.setFromOptions()
    script.solver.solve()
    return values_of(script.solver)


def _are_true(values, exact):
    errors = np.abs(values[:, None] - exact).min(axis=1) / np.maximum(np.abs(values), 0.1)
    return len(values) > 0 and errors.max() < MATCH


def trial(kind, seed):
    """The outcome: "no script" if the plain one is not right, else "refused" or "right". A fault raises."""
    problem, names, point, order, request = draw(kind, seed)
    story = f"{kind} {seed}: {names}, {order}, {request}"
    if _CRASHING[0] & set(names) and _CRASHING[1] & set(names):
        return "no script"
    try:
        with scripted(problem, names, point, order) as script:
            if not _are_true(_solved(script, order), problem.exact) or script.solver.getConvergedReason() < 0:
                return "no script"
    except (PETSc.Error, SystemError):
        return "no script"
    with scripted(problem, names, point, order) as script, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            region = pepregion.configure(script.solver, **request)
        except (pepregion.InputError, pepregion.SetupError) as error:
            assert _names_its_cause(str(error), script, request), f"{story}: {error}"
            # Some types cannot be destroyed before they have been set up.
            script.solver.incRef()
            return "refused"
        values = _solved(script, order)
        assert _are_true(values, problem.exact), f"{story}: {values}"
        assert script.solver.getConvergedReason() > 0, f"{story}: diverged with {len(values)} values"
        assert region.contains(problem.exact).all(), story
        if window := request.get("window"):
            wanted = problem.exact[window.contains(problem.exact)]
            assert window.contains(values).sum() == len(wanted), f"{story}: {values}"
            assert oracle.mismatch(values[window.contains(values)], wanted) < MATCH, f"{story}: {values}"
            assert (report := pepregion.check(script.solver)).verdict == "complete", f"{story}: {report}"
    return "right"


def _names_its_cause(message, script, request):
    if any(f"-{name}" in message or f"-{name.removeprefix(PREFIX)}" in message for name in script.options):
        return True
    if script.problem.kind == "nep" and not request and "needs a finite window" in message:
        return True
    if script.problem.kind != "pep" and script.solver.getTwoSided() and "left eigenvectors" in message:
        return True
    if "selection" in message:
        return script.solver.getAttr("__arbitrary__") is not None
    return "complex shift" in message or "complex scalars" in message
