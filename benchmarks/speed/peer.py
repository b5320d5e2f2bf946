"""JuPedSim's side: the same people in the same plan, and no output."""

import time

from benchmarks.speed.ours import peak_megabytes

_RADIUS = 0.15  # m: the body of pedcast's default model
_EXIT_DEPTH = 0.4  # m; JuPedSim's exits are areas


def measure(plan, seconds, model="collision_free_speed", step=0.01):
    start = time.perf_counter()
    import jupedsim as jps
    import shapely

    law, agent = {
        "collision_free_speed": (jps.CollisionFreeSpeedModel, jps.CollisionFreeSpeedModelAgentParameters),
        "social_force": (jps.SocialForceModel, jps.SocialForceModelAgentParameters),
    }[model]
    area = shapely.from_wkt(plan["area"])
    simulation = jps.Simulation(model=law(), geometry=area, dt=step)
    ways = []
    for ends in plan["exits"]:
        strip = shapely.LineString([ends[:2], ends[2:]]).buffer(_EXIT_DEPTH, cap_style="flat")
        stage = simulation.add_exit_stage((strip & area).convex_hull)
        ways.append(
            {"stage_id": stage, "journey_id": simulation.add_journey(jps.JourneyDescription([stage]))}
        )
    waiting, standing = plan["people"], []

    def admit():
        now, later = simulation.elapsed_time(), []
        for person in waiting:
            entered, position, exit_index, pace, moves_from = person
            if entered > now + 1e-6:
                later.append(person)
                continue
            speed = pace if moves_from <= now else 0.0
            try:
                number = simulation.add_agent(
                    agent(position=tuple(position), desired_speed=speed, radius=_RADIUS, **ways[exit_index])
                )
            except RuntimeError:  # the spot is taken
                later.append(person)
                continue
            if not speed:
                standing.append((moves_from, number, pace))
        standing.sort(reverse=True)
        while standing and standing[-1][0] <= now:
            _, number, pace = standing.pop()
            simulation.agent(number).model.desired_speed = pace
        return later

    waiting = admit()
    ready = time.perf_counter()
    spent, person_seconds = 0.0, 0.0
    batch = round(0.1 / step)
    for _ in range(round(seconds / (batch * step))):
        person_seconds += simulation.agent_count() * batch * step
        before = time.perf_counter()
        simulation.iterate(batch)
        spent += time.perf_counter() - before  # letting people in is not held against it
        waiting = admit()
    return {"rate": person_seconds / spent, "step": step, "start": ready - start, "memory": peak_megabytes()}
