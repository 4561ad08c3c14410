//! The methods of a form that only pass a step on to its kernels.

/// For the `impl Form` of a `Kernel` that has a `mean`, and the pivots of its update in `$update`.
macro_rules! forward_to_kernels {
    ($update:ident) => {
        #[inline(always)]
        fn predict(&mut self, system: &System<T, N, M>) -> Result<(), Fault> {
            self.dispatch_propagate(system);
            Ok(())
        }

        #[inline(always)]
        fn update(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
            self.dispatch_correct(system, y);
            self.$update.check()
        }

        #[inline(always)]
        fn step(&mut self, system: &System<T, N, M>, y: &[T]) -> Result<(), Fault> {
            self.dispatch_step(system, y);
            self.$update.check()
        }

        fn score(&mut self, _: &System<T, N, M>, _: &[T]) -> Score<T> {
            self.$update.score()
        }

        #[inline(always)]
        fn mean(&self) -> &[T] {
            self.mean.x.as_slice()
        }

        fn set_mean(&mut self, mean: &[T]) {
            self.mean.x.as_mut_slice().copy_from_slice(mean);
        }
    };
}

pub(super) use forward_to_kernels;
