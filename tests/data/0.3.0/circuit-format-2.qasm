OPENQASM 3.0;
// exp(-iHt) for "h2", compiled by hamsim 0.3.0
// hamsim recipe: {"format": 2, "document": "circuit", "time": 0.7, "error": 0.002, "metric": "operator", "prepare": false, "controlled": false, "directional": false, "formula": "suzuki", "steps": 1, "order": 2, "guarantee": "measured", "objective": "two-qubit", "grouping": "none", "ordering": "lexicographic", "synthesis": "network", "effort": 1, "seed": 0, "gateset": "cx", "fractional": false, "mapping": "bravyi-kitaev", "taper": false, "frozen_core": false, "localise": true, "stabilise": true}
// initial state: 0001 (qubit 0 last; not prepared here)
// error: 1.95e-03 in operator norm (measured; target 0.002)
include "stdgates.inc";
gate head(dt) q0, q1, q2, q3 {
  rz(0.27433145874199033 * dt) q0;
  rz(0.313201249764759 * dt) q1;
  cx q1, q0;
  rz(0.27433145874199 * dt) q0;
  s q0;
  cx q2, q0;
}
gate body(dt) q0, q1, q2, q3 {
  ry(-0.09839529174273506 * dt) q2;
  rz(0.3108533815598567 * dt) q0;
  s q0;
  cx q1, q0;
  rz(0.21245808981712155 * dt) q0;
  h q2;
  cx q0, q2;
  ry(-0.09839529174273506 * dt) q2;
  rx(-0.260725841142182 * dt) q2;
  cx q3, q2;
  ry(-0.09839529174273506 * dt) q2;
  cx q0, q2;
  ry(0.09839529174273506 * dt) q2;
}
gate tail_turn(dt) q0, q1, q2, q3 {
  s q0;
  cx q3, q0;
  rz(0.21245808981712155 * dt) q0;
  s q3;
  cx q1, q3;
  rz(0.3265353734712867 * dt) q3;
  cx q1, q0;
  h q2;
  s q3;
  cx q2, q3;
  rz(0.3108533815598566 * dt) q0;
  rz(-0.26072584114218195 * dt) q3;
  cx q2, q3;
  cx q3, q0;
  s q3;
  cx q1, q3;
  sdg q0;
  z q1;
  h q2;
  s q3;
}
gate body_backward(dt) q0, q1, q2, q3 {
  ry(0.09839529174273506 * dt) q2;
  cx q0, q2;
  ry(-0.09839529174273506 * dt) q2;
  cx q3, q2;
  rx(-0.260725841142182 * dt) q2;
  ry(-0.09839529174273506 * dt) q2;
  cx q0, q2;
  h q2;
  rz(0.21245808981712155 * dt) q0;
  cx q1, q0;
  sdg q0;
  rz(0.3108533815598567 * dt) q0;
  ry(-0.09839529174273506 * dt) q2;
}
gate order2(dt) q0, q1, q2, q3 {
  body(0.5 * dt) q0, q1, q2, q3;
  tail_turn(dt) q0, q1, q2, q3;
  body_backward(0.5 * dt) q0, q1, q2, q3;
}
gate head_backward(dt) q0, q1, q2, q3 {
  cx q2, q0;
  sdg q0;
  rz(0.27433145874199 * dt) q0;
  cx q1, q0;
  rz(0.313201249764759 * dt) q1;
  rz(0.27433145874199033 * dt) q0;
}
qubit[4] q;
gphase(0.2293257327723662);
head(0.35) q[0], q[1], q[2], q[3];
order2(0.7) q[0], q[1], q[2], q[3];
head_backward(0.35) q[0], q[1], q[2], q[3];
