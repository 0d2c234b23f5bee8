from bundid_gate.cli import main

main(prog_name="bundid-gate")
