"""The circuit written out tick by tick in plain Python, apart from the model's code."""

import math

import gymnasium

TABLE_2 = {  # bits: f_S (Hz), tau_d (ms), f_R (Hz), f_P (Hz), tau_etw (ms)
    2: (10_000, 2, 505, 2200, 17),
    3: (10_000, 5, 205, 1700, 14),
    4: (20_000, 8, 127, 2050, 11),
    5: (40_000, 10, 105, 3250, 9),
}


def compete(v, threshold):
    """The neuron that fires, or None."""
    winner = v.index(max(v))
    if v[winner] < threshold:
        return None
    v[:] = [(v[m] - threshold) * (m == winner) for m in range(len(v))]
    return winner


class ReferenceCircuit:
    def __init__(self, bits, Q, working):
        self.f_S, tau_d, self.f_R, self.f_P, tau_etw = TABLE_2[bits]
        self.ticks, self.delay, self.window = (ms * self.f_S // 1000 for ms in (20, tau_d, tau_etw))
        self.top, self.Q, self.working = 2**bits, [list(row) for row in Q], working
        self.new_episode()

    def new_episode(self):
        self.state, self.fired, self.met = None, [], {}

    def step(self, state, reward, forced=-1):
        """Runs 20 ms, and gives the action."""
        learning = self.state is not None and not (self.working and state == self.state)
        if self.working or self.state is None:
            self.v, self.g, self.r, self.p = [0, 0], [0, 0], [0], [0]
        self.state, votes = state, [0, 0]
        for tick in range(self.ticks):
            for m, Q in enumerate(self.Q[state]):
                self.v[m] = (self.v[m] + 161 * Q) * (forced in (-1, m))
                self.g[m] += 161 * 99 * Q
            self.r[0] += self.f_R * max(reward, 0)
            self.p[0] += self.f_P * max(-reward, 0) / self.top
            A, G = compete(self.v, 160 * self.delay), compete(self.g, 16000 * self.delay)
            R, P = compete(self.r, self.f_S), compete(self.p, self.f_S)
            now = len(self.fired)
            self.fired.append((state, A))
            if A is not None:
                votes[A] += 1
            Sd, Ad = self.fired[now - self.delay] if now >= self.delay else (None, None)
            if Ad is not None:
                self.met[Sd, Ad] = now
            if learning and tick < self.delay:
                for (n, m), then in self.met.items():
                    if now - then < self.window:
                        change = (R is not None or G is not None) - (P is not None or Ad == m)
                        self.Q[n][m] = min(max(self.Q[n][m] + change, 1), self.top)
        return votes.index(max(votes))


def greedy_scores(bits, working, episodes):
    """Scores and the last Q on Gymnasium's CartPole, without exploration."""
    circuit, scores = ReferenceCircuit(bits, [[2**bits] * 2] * 19, working), []
    env, unit = gymnasium.make("CartPole-v1").unwrapped, 180 / math.pi if working else 1
    for _ in range(episodes):
        env.reset(options={"low": 0, "high": 0})
        circuit.new_episode()
        for pushes in range(201):
            _, _, angle, spin = env.state * unit
            state = sum(angle > edge for edge in (-0.1, -0.01, 0, 0.01, 0.1))
            action = circuit.step(int(state + 6 * sum(spin > edge for edge in (-0.87, 0.87))), 1)
            if pushes == 200:
                break
            if env.step(action)[2]:
                circuit.step(18, -(2**bits))
                break
        scores.append(pushes)
    return scores, circuit.Q
