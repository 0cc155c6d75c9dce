import pytest

from continuation import HopfoldWarning, ModelError

pytestmark = pytest.mark.filterwarnings("error")


def test_every_spelling_is_read(load, rates):
    model = load(
        """# a comment
        " a note {a=1}
        PARAM Gain=2 b = 3,c=-.5e1,  # trailing words
        p unset
        num k=10
        !twice=2*GAIN
        inv(u,v)=u/v+gain
        s(t)=2*t
        dV/dT = -inv(v, 2) + \\
            TWICE*W
        w' = IF(v>1)THEN(s(k))ELSE(0) + Heav(w-4) + flr(c/2)
        fixed = b*v
        z'=fixed
        aux P.E.=v^2
        aux fixed=fixed
        aux w=2*w
        i v=2
        W(0)=gain^2
        b v-v'
        set fast {gain=5}
        @ total=10, meth=cvode
        d
        anything at all
        """
    )
    assert dict(model.parameters) == {"Gain": 2, "b": 3, "c": -5, "unset": 0, "k": 10}
    assert dict(model.state) == {"V": 2, "w": 4, "z": 0}
    assert rates(model) == {"V": 13, "w": 18, "z": 6}
    outputs = {name: model.evaluate(name, model.state) for name in model.outputs}
    assert outputs == {"twice": 4, "fixed": 6, "P_E": 4, "w_aux": 8}


def test_an_argument_hides_a_name_only_in_its_own_function(load, rates):
    assert rates(load("par a=2\nf(x)=a*x\ng(a)=f(a)+a\nx'=g(3)+f(f(1))")) == {"x": 13}


def test_arrays_blocks_and_sums(load, rates):
    model = load(
        "u[1..3]'=[j*2]+[j-2]^2+sum(0,2)of(i'*shift(u1,i'))\ninit u[1..3]=[j]\n%[1..2]\nx[j]'=u[j+1]\ny[j]'=-u[j]\n%\n"
    )
    assert rates(model) == {"u1": 11, "u2": 12, "u3": 15, "x1": 2, "y1": -1, "x2": 3, "y2": -2}


@pytest.mark.parametrize(
    ("special", "expected"),
    [
        ("conv(0,3,1,w,u0)", [8, 14, 8]),
        ("conv(even,3,1,w,u0)", [10, 14, 14]),
        ("conv(periodic,3,1,w,u0)", [11, 14, 11]),
        ("mmult(3,3,w,u0)", [14, 32, 50]),
    ],
)
def test_network_sums(load, rates, special, expected):
    model = load(f"table w % 9 1 9 t\nspecial k={special}\nu[0..2]'=k([j])\ninit u[0..2]=[j+1]")
    assert list(rates(model).values()) == expected


# The values are those that XPPAUT 6.11 computes.
@pytest.mark.parametrize(
    ("text", "value"), [("2^3^2", 64), ("1+2<2+5", 6), ("2*3>4", 0), ("-1<0", 0), ("1|0+1", 2), ("not(2)<3", 0)]
)
def test_xppauts_order_of_operations_is_kept_and_pointed_out(load, rates, text, value):
    with pytest.warns(HopfoldWarning, match="line 1: by XPPAUT's order of operations"):
        assert rates(load(f"x'={text}")) == {"x": value}


@pytest.mark.parametrize(
    ("text", "value"), [("-2^2", -4), ("mod(-1,3)", 2), ("mod(1,-3)", 1), ("mod(-4,-3)", -4), ("heav(0)", 1)]
)
def test_functions_are_xppauts(load, rates, text, value):
    assert rates(load(f"x'={text}")) == {"x": value}


@pytest.mark.parametrize(
    ("text", "message", "rate"),
    [
        ("par a=1/2\nx'=a", "line 1: a=1/2 is read as a=1", 1),
        ("x'=a\na=b+1\nb=2", "line 2: b is used before its definition", 3),
        ("x'=2\nseconds=t/1000\naux s=seconds", "left out seconds, s, .*line 2: this depends on the time", 2),
    ],
)
def test_doubtful_lines_give_a_warning(load, rates, text, message, rate):
    with pytest.warns(HopfoldWarning, match=message):
        assert rates(load(text)) == {"x": rate}


def test_time_is_refused_by_line_or_frozen(load, rates):
    text = "x'=stimulus-x\n\nstimulus=3*heav(t-10)"
    with pytest.raises(ModelError, match=r"model\.ode, line 3: this depends on the time.*freeze_time"):
        load(text)
    assert [rates(load(text, freeze_time=time))["x"] for time in (0, 20)] == [0, 3]


DOUBLING = "f0(x)=x\n" + "".join(f"f{i + 1}(x)=f{i}(x)*f{i}(x)\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y'=delay(x,1)", "line 2: delays"),
        ("y'=ran(1)", "line 2: noise"),
        ("wiener w", "line 2: noise"),
        ("global 1 x-1 {x=0}", "line 2: resets"),
        ("y(t+1)=y", "line 2: maps"),
        ("@ total=1,METH=disc", "line 2: maps"),
        ("markov z 2", "line 2: Markov"),
        ("y(t)=int{exp(-t)#x}", "line 2: integral"),
        ("0=x-1", "line 2: algebraic"),
        ("table w w.tab", "line 2: lookup"),
        ("#include other.ode", "line 2: #include"),
        ("par gamma=1\ny'=gama", "line 3: unknown name 'gama'; did you mean 'gamma'"),
        ("par X=1", "line 2: X is defined already, on line 1"),
        ("par a=0,5", "line 2: cannot read '5'"),
        ("init q=1", "line 2: unknown state 'q'"),
        ("y'=(x+", "line 2: syntax error"),
        ("y'=x/0", "line 2: .*division by zero"),
        ("f(u)=f(u)\ny'=f(x)", "line 2: the function f calls itself"),
        ("f(u)=u\ny'=f(x,x)", "line 3: f takes 1 argument"),
        ("a=a+1\ny'=a", "line 2: .*depends on itself"),
        ("u[1..999999999999]'=1", "line 2: .*limit of 20,000 statements"),
        ("y'=sum(1,1e15)of(x)", "line 2: .*limit of 500,000 terms"),
        pytest.param(DOUBLING + "y'=f40(x)", "limit of 500,000 terms", id="doubling"),
    ],
)
def test_what_cannot_be_used_is_refused_by_name_and_line(load, text, message):
    with pytest.raises(ModelError, match=message):
        load("x'=-x\n" + text)
