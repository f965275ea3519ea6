from dlgp.reasoning.engine_choice import EVALUATORS, EngineChoice, duckdb_engine, memory_engine

Engines = EngineChoice
__all__ = ["EVALUATORS", "Engines", "duckdb_engine", "memory_engine"]
