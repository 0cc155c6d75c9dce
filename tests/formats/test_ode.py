import math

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
        W(0)=4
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
        "u[1..3]'=[j*2]+([j-2])^2+sum(0,2)of(i'*shift(u1,i'))\ninit u[1..3]=[j]\n"
        "%[1..2]\nx[j]'=u[j+1]\ny[j]'=-u[j]\n%\n"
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
        ("x'=2\naux bad=x/0", "left out bad, .*line 2: .*division by zero", 2),
        ("y[1..2]=[j-3]^2\nx'=y1", r"line 1: as in XPPAUT, a negative \[j-3\] is pasted in without brackets", -4),
        ("par u=5\ny[0..0]=u[j-1]\nx'=y0", "line 2: .*read as a subtraction", 4),
        ("x'=x\nx(0)=1/4", "line 2: XPPAUT .* starts x at 1; hopfold starts it at 0.25", 0.25),
        ("par a=3\nx'=x\nx(0)=a^2", "line 3: XPPAUT .* starts x at 0; hopfold starts it at 9", 9),
        ("x'=x\nx(0)=2 # mM", "line 2: the comment .* makes XPPAUT start x at 0", 2),
        ("x'=x\nx(0)=2*lgamma(1)", "line 2: x starts at 2, as in XPPAUT.*gamma", 2),
        ("x'=x\nx(0)=-2,y(0)=3", "line 2: x starts at -2, as in XPPAUT", -2),
        ("par a=2\nx'(x,a)=3*a", r"line 2: passed over '\(x,a\)'", 6),
        ("dx/dt(x)=3", r"line 1: passed over '\(x\)'", 3),
        ("x '=3", "line 1: the blank .* hides this line from XPPAUT", 3),
        ("par a=3 (mV)\nx'=a", r"line 1: passed over '\(mV\)'", 3),
        ("par b=2,a=b\nx'=a", "line 1: a=b is read as a=0", 0),
        ("x'=2\ndelayed rectifier\ny'=1", "line 2: .*read as `done`", 2),
        ("x'=2 \\ and\n+3", "line 1: passed over 'and'", 5),
        ("x'=2\n# note \\\ny'=3", "line 3: XPPAUT joins this line to the comment above.*as does hopfold", 2),
        ("# \\alpha\nx'=2", "line 2: XPPAUT joins this line to the comment above.*but hopfold reads it", 2),
        ("par n=4\nx'=sum(1,n)of(i')", "line 1: n sets an index or the length of a sum", 10),
        ("x'=2\nseconds=t/1000\naux s=seconds", "left out seconds, s, .*line 2: this depends on the time", 2),
    ],
)
def test_doubtful_lines_give_a_warning(load, rates, text, message, rate):
    with pytest.warns(HopfoldWarning, match=message):
        assert rates(load(text)) == {"x": rate}


@pytest.mark.parametrize(
    "stray",
    [
        "some words",
        "gating variables",
        "membrane potential",
        "with units",
        "initial values",
        "-----",
        "end",
        "const a=3",
        "=====",
        "* note",
        "Ca++=3",
        "f(1)=3",
    ],
)
def test_a_stray_line_is_passed_over_with_a_warning(load, rates, stray):
    with pytest.warns(HopfoldWarning, match="line 2: passed over"):
        assert rates(load(f"par a=2\n{stray}\nx'=a")) == {"x": 2}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("par a=2\n!c=7\npar b=3\nx'=shift(a,1)+10*shift(c,1)", 37),
        ("q=5\nx'=shift(x,1)", 5),
        ("par a[2..1]=[j-3]\ny[1..1]=3*[j-3]^2\nx'=a1+y1", 10),
        ("x[1..1]'=x1\nx[1..1](0)=[j]/4", 0.25),
        ("par g.K=3\ni.K=2*g.k\nx'=I.K+1.e0", 7),
        ("x'=2> =1", 1),
        ("x'=flr(49/49)+mod(98,49)", 1),
        ("par n=2\nf(u)=u^n\nx'=1+f(0)", 1),
        ("table w % 3 0 2 t^2\nx'=w(1.25)+10*w(3)+100*w(-1)+1000*w(2)", 1.75 + 70 - 100 + 4000),
        ("table w % 4 0 3 sum(0,t)of(i')\nx'=w(3)", 6),
        ("par a=6\ntable w % 3 0 2 if(t==0)then(a)else(a/t)\nx'=w(0)+w(2)", 9),
        ("table w % 1000000 0 999999 2*t\nx'=w(765432)", 1530864),
    ],
)
def test_what_xppaut_reads_gives_its_value_without_a_warning(load, rates, text, value):
    assert list(rates(load(text)).values()) == [value]


@pytest.mark.parametrize(("x", "value"), [(-1, -2), (0.5, 1), (1.25, 3.5), (2, 8), (3, 14)])
def test_a_table_is_interpolated_and_extended_by_straight_lines(load, rates, x, value):
    assert rates(load(f"par a=2\ntable w % 3 0 2 a*t^2\nx'=w(x)\ninit x={x}")) == {"x": pytest.approx(value)}


@pytest.mark.parametrize("width", ["2", "s"])
def test_a_large_table_of_weights(load, width):
    n = 147  # a multiple of 49, whose reciprocal is rounded down
    model = load(
        f"par s=2\ntable w % {n * n} 0 {n * n - 1} exp(-abs(mod(t,{n})-flr(t/{n}))/{width})\n"
        f"special k=mmult({n},{n},w,u0);\nu[0..{n - 1}]'=k([j])\ninit u[0..{n - 1}]=[j]"
    )
    for row in (0, 1, 70, n - 1):
        expected = sum(i * math.exp(-abs(i - row) / 2) for i in range(n))
        assert model.evaluate(model.to_dict()["equations"][f"u{row}"], model.state) == pytest.approx(expected)


def test_time_is_kept_or_frozen(load, rates):
    text = "x'=stimulus-x\n\nstimulus=3*heav(t-10)"
    assert load(text).depends_on_time
    assert [rates(load(text, freeze_time=time))["x"] for time in (0, 20)] == [0, 3]


DOUBLING = "f0(x)=x\n" + "".join(f"f{i + 1}(x)=f{i}(x)*f{i}(x)\n" for i in range(40))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y'=delay(x,y)", "line 2: .*delays that depend on the state"),
        ("global 1 x-1 {arret=1}", r"line 2: resets that halt the run \(arret\)"),
        ("global 1 x-1 {q=1}", "line 2: a reset can set a state or a parameter, and 'q' is neither"),
        ("global 2 x-1 {x=0}", "line 2: a reset is written as in"),
        ("global 1 x-q {x=0}", "line 2: unknown name 'q'"),
        ("y'=1\nglobal 0 y-1 {y=0}", "line 3: triggers that test a changing state for equality"),
        ("y(t+1)=y", "line 1: x has a differential equation"),
        ("y(t+1)=y\n@ meth=rk4", "line 3: y.t.1.= is a map"),
        ("global 1 x-1 {x=0}\n@ meth=discrete", "line 2: events in a map"),
        ("markov z 2", "line 2: Markov"),
        ("y(t)=int{exp(-t)#x}", "line 2: integral"),
        ("0=x-1", "line 2: algebraic"),
        ("table w w.tab", "line 2: lookup"),
        ("table w % 2 0 1 w(t)\ny'=w(0)", "line 2: the table depends on itself"),
        ("table w % 20000 0 1 ran(1)\ny'=w(0)", "line 2: tables of random numbers"),
        ("y'=shift(x,x)", "line 2: indices that depend on a state"),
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
