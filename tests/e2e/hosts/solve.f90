! An MPI program that solves the config in its argument on every rank, and prints the Ipopt calls.
program solve
  use, intrinsic :: iso_c_binding
  implicit none
  include 'mpif.h'
  interface
    integer(c_int) function fk_config_create(yaml, config) bind(c)
      import
      character(kind=c_char) :: yaml(*)
      type(c_ptr) :: config
    end function
    integer(c_int) function fk_solve(config, result) bind(c)
      import
      type(c_ptr), value :: config
      type(c_ptr) :: result
    end function
    real(c_double) function fk_result_number(result, column) bind(c)
      import
      type(c_ptr), value :: result
      character(kind=c_char) :: column(*)
    end function
  end interface
  character(1000) :: yaml
  type(c_ptr) :: config, result
  integer :: error

  call mpi_init(error)
  call get_command_argument(1, yaml)
  if (fk_config_create(trim(yaml) // c_null_char, config) /= 0) error stop
  if (fk_solve(config, result) /= 0) error stop
  print *, nint(fk_result_number(result, 'ipopt_calls' // c_null_char))
  call mpi_finalize(error)
end program
