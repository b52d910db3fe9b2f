"""Let samples know when the answer has got through the model's rate limiter."""

from dataclasses import dataclass

from langchain_core.rate_limiters import BaseRateLimiter

from rds_guard.engine.requests.rate_limits import AnswerPermit


@dataclass(frozen=True)
class AnswerRateLimiter(BaseRateLimiter):
    """Stands in for the model's own `limiter` in the user's request."""

    limiter: BaseRateLimiter
    permit: AnswerPermit

    def acquire(self, *, blocking: bool = True) -> bool:
        acquired = self.limiter.acquire(blocking=blocking)
        self.permit.leave_rate_limiter()
        return acquired

    async def aacquire(self, *, blocking: bool = True) -> bool:
        acquired = await self.limiter.aacquire(blocking=blocking)
        self.permit.leave_rate_limiter()
        return acquired
